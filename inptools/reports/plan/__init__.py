"""How a plan's working is set out: its digits, the origin of each figure, its tables and its workbook."""
