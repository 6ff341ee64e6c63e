"""Work that takes many runs or draws: batches, calibration, generated cases, stress tests."""
