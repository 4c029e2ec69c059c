"""A controller in real time, behind Modbus TCP.

`server` joins the parts: `network` moves bytes, `frames` and `registers` give them meaning,
`device` answers requests, `loop` steps the controller, and `monitoring` and `trace` show what it did.
"""
