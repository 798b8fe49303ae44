"""Models in workbooks and CSV files, on top of `inptools.tabular`.

`model_tables` declares the tables, and `headers` matches their headers. `table_search` finds them in each sheet,
`column_choice` and `arranging` settle their columns and rows, and `sheet_reader` builds the network.
"""
