"""GIS and CAD layers, terrain and customers. They need the extra ``[gis]``."""
