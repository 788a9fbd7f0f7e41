"""Past forecasts made again, and scored by lead time."""
