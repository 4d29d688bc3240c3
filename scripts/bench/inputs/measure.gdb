info functions -t int
info types .
info variables std
rbreak _M_e
tbreak measure.cc:40
info breakpoints
disable
ptype /o std::string
ptype std::exception
whatis (std::size_t) 1 << 4
print sizeof(long) == 8 ? "yes" : "no"
print undefined_thing + 1
print 5 % 0
ptype union absent
info line measure.cc:50
info symbol 0xa000
list measure.cc:20,70
info scope measure.cc:55
complete ptype std::all
disassemble /m 0xa000,+0x2800
x /500i 0x8000
backtrace
up
output {1.5, 2.5}
