"""Work over many files: archives, clusters and evaluation."""
