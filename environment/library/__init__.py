"""Named instances that are the same in every release, with the best that is known of each."""
