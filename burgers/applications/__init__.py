"""What models are used for: forecasts, the filter, high modes and shocks, memory."""
