"""Bits as both coders write them: packed, in Huffman codes, or through the range coder."""
