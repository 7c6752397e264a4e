"""The run spec: its models, how it is read, and the messages for its mistakes."""
