"""What the system tests are made of. The scanner here shares no code with the product.

network      hosts in network namespaces, and the cables between them
adapter      enipd and enipctl
application  libenipd
package      the Python package, on the build's library
addressing   the TCP/IP Interface object, and ARP
leases       DHCP and BOOTP servers
cip          paths, requests and replies
session      encapsulation on TCP and UDP
forward      Forward_Open and Forward_Close
scanner      I/O and Class 3 connections
capture      frames on the wire, as tshark reads them
objects      requests to the CIP objects, and tables of what they should answer
data         test data, and checks that it flows
browser      headless Chromium
binaries     how a program was compiled and linked
container    a throw-away root with a real systemd
threads      finding and halting the real-time thread
lldpd        an LLDP agent, and lldpcli
signals      a configuration with signals
programs     the build's programs, and running others in the background
waiting      waiting for a condition
"""
