"""The studies behind the chapters. Each returns tidy tables and draws nothing."""
