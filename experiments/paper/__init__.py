"""The study of Polnik et al. (2020), run again and set beside their figures."""
