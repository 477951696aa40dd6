"""What a user gets: the result, its folder, exports, pictures and report."""
