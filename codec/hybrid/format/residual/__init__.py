"""What is added to a prediction: units, transforms, levels and their quantizers."""
