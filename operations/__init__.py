"""Planning on forecasts, and scoring a schedule. `X.py` computes what `X_result.py` holds and writes."""
