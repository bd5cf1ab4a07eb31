"""What a change of size would do, as far as that is known without a solve."""
