"""Work that takes many runs: batches, calibration, and cases generated for them."""
