"""From result tables to figures to one HTML page. Nothing here computes a statistic."""
