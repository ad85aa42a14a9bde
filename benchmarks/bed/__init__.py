"""The test bed: many problems in six settings, split into a tuning half and a held-out half."""
