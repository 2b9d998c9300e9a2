"""The error rates of docs/results.md: their sweep files, and the code that draws them."""
