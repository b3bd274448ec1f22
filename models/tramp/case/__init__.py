"""An editable case: settings and tables, as TOML and CSV files or as a workbook."""
