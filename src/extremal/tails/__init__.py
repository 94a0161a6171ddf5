"""What lies beyond the threshold: the GPD, return levels, heatwaves, and anomalies."""
