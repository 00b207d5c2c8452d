"""Planning night by night on forecasts, and replaying that through history."""
