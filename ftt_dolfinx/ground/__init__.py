"""What a model is made of: materials, their variation and the sensors' delays, each with its prior."""
