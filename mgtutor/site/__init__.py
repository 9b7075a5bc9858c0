"""Files: studies, cases, time series and spreadsheets."""
