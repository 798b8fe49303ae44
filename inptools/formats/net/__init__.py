"""EPANET's own project file, .net."""
