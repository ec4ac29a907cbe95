"""What a running chapter and the book's builder both know. It is quick to import.

| file | job |
| --- | --- |
| results.py | what a chapter has filed under its keys |
| markup.py | the book's roles and macros as plain Markdown |
"""
