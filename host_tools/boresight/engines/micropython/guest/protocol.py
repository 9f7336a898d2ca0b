"""What a board's interpreter and the host say to each other. Both sides import this."""

# operation, the board's time in microseconds, a value, the size of the data that follows
REQUEST = "<BqqH"
REQUEST_BYTES = 19
# time, pins pulled high, ADC code, bus flags; the sizes of the result, UART bytes and bus words
REPLY = "<qIHBHHH"
REPLY_BYTES = 21

# These are answered, at the time that they carry.
SLEEP = 0
IDLE = 1  # the same, but the bus may end it early
SPI_EXCHANGE = 2
I2C_READ = 3  # the value is the address, plus 256 times the size
I2C_WRITE = 4
# These are not.
SPI_WRITE = 5
PIN_WRITE = 6
UART_WRITE = 7  # the value is the time at which the line starts to carry the data
UART_BAUD = 8
ADC_PIN = 9
WATCHDOG = 10
REBOOT = 11
BUS_SEND = 12
BUS_LISTEN = 13
BUS_STOP = 14

BUS_SENT = 1
