_FILES_CLASSICLADDER
_FILE-general.txt
PERIODIC_REFRESH=1
_/FILE-general.txt
_FILE-symbols.csv
#VER=1.0
%I0,start,
%I1,stop,
%I2,link_up,
%Q0,motor,
_/FILE-symbols.csv
_FILE-sections.csv
#VER=1.0
#NAME000=Motor
000,0,-1,0,0,0
_/FILE-sections.csv
_FILE-rung_0.csv
#VER=2.0
#LABEL=
#COMMENT=Latch until stop or no link
#PREVRUNG=0
#NEXTRUNG=0
1-0-50/0 , 2-0-50/1 , 1-0-50/2 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 9-0-0/0 , 50-0-60/0
1-0-60/0 , 0-1-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0
0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0
0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0
0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0
0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0 , 0-0-0/0
_/FILE-rung_0.csv
_/FILES_CLASSICLADDER
