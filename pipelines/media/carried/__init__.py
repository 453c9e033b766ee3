"""Sound and subtitles that are carried beside the video, as reading and writing both need them."""
