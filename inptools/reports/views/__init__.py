"""One module for each kind of result, which makes its `Document`. `reports.output.VIEWS` lists them."""
