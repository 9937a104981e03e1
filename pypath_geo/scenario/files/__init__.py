"""From files and keywords to merged keys, a food web and a grid; and back to files."""
