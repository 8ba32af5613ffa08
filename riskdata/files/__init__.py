"""Reading CSV, Excel and Parquet files into a table."""
