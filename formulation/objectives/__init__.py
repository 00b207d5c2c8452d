"""What deliveries are worth. Each objective is one module."""
