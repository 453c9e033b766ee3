"""A shared page in the engines of Chrome, Firefox and Safari, down to a virtual loudspeaker."""
