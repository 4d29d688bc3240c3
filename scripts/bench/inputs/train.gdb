info sources
info functions .
info types map
info variables .
rbreak _M_insert
info breakpoints
delete
ptype std::string
ptype /o std::runtime_error
whatis std::string::npos
print sizeof(std::string) * 3 + 1
print nothing_by_this_name
print 1 / 0
ptype struct missing
info line std::string::size
info address missing
list train.cc:1,100
break train.cc:60
info scope train.cc:70
complete break std::vec
disassemble /s 0x9000,+0x3000
x /400i 0xd000
print *(int *) 0x7fffffff
frame
print/x {1, 2, 3}
