"""`fix`: the cheapest changes to pipes, valves and break-pressure tanks that pass an audit."""
