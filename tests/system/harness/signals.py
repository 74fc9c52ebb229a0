"""A device with signals of every kind, whose texts are full of what other languages act on."""

PRODUCT_NAME = r'<img src=x onerror=a()>"\n*/é'
CONNECTION_NAME = r'<b>"line"\1&amp'
UNITS = "<i>°C</i>*/"
HELP = r'"><script>document.title="x"</script> /* */ \ ??/'

CONFIG = f"""
[identity]
product_name = '{PRODUCT_NAME}'

[assembly 100]
direction = input
size = 32
[assembly 150]
direction = output
size = 32
[assembly 151]
direction = config
size = 0
[assembly 160]
direction = shared
size = 4
[assembly 170]
direction = input
size = 1452

[connection {CONNECTION_NAME}]
type = exclusive-owner
input = 100
output = 150
config = 151
[connection monitor]
type = input-only
input = 100
heartbeat = 152

[signal speed]
assembly = 100
type = REAL
units = m/s
min = -10
max = 10
[signal running]
assembly = 100
type = BOOL
[signal lamps]
assembly = 100
type = BOOL
count = 3
offset = 4
bit = 6
[signal levels]
assembly = 100
type = INT
count = 3
offset = 9
[signal odometer]
assembly = 100
type = ULINT
[signal exact]
assembly = 100
type = LREAL

[signal start]
assembly = 150
type = BOOL
[signal temperature]
assembly = 150
type = REAL
units = '{UNITS}'
help = '{HELP}'

[signal recipe]
assembly = 160
type = UINT
max = 99
[signal mode]
assembly = 160
type = WORD
"""
