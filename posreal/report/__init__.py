"""What posreal tells people: progress, summaries in words, and the HTML report of a build."""
