"""What the page's scripts are given. The offline file holds it for many rows, and the review serves it row by row."""
