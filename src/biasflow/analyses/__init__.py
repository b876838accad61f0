"""The methods, sources of accuracy and types of bias, each as the rest of the program knows it."""
