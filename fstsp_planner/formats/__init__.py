"""What is read and written: a folder for each thing, and a module for each format."""
