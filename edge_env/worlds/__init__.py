"""What a seed fixes."""
