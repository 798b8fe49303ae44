"""Tables with headers and units: the one reader of them, and the one writer of workbooks."""
