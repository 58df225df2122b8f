"""Names that MicroPython's ESP32 builds hold in flash, and that therefore cost no heap."""

# The attributes of its own objects. A name that is missing here breaks code that gives it to a class too.
ATTRIBUTES = frozenset(
    """
accept aclose acquire active add add_peer airecv any append appendleft arecv args asend atten auth awrite
awritestr bind bitstream_channel bitstream_rmt blit block bpp buf buffer build cafile call_exception_handler
cancel cast cb center channel chdir check_msg cipher clear client_id clock_div close closed code commit config
connect content context convert_temp copy coro count crc8 create_task data datetime debug decode decrypt
default_exception_handler deinit del_peer delay deleter difference difference_update digest disable discard
disconnect do_handshake done drain drive dump duty duty_ns duty_u16 e ellipse empty enable encode encoding
encrypt end endswith erase_key errno error exc_type exception exceptions expected expired extend feed fileno
fill fill_rect find flags flush format freq from_bytes fromhex fromkeys fset full gap_advertise gap_connect
gap_disconnect gap_pair gap_passkey gap_scan gattc_discover_characteristics gattc_discover_descriptors
gattc_discover_services gattc_exchange_mtu gattc_read gattc_write gatts_indicate gatts_notify gatts_read
gatts_register_services gatts_set_buffer gatts_write get get_blob get_ciphers get_event_loop
get_exception_handler get_extra_info get_i32 get_next_update get_peer get_peers getaddrinfo getcwd getpeercert
getter getvalue group headers hex hline humidity id ifconfig ilistdir imag index indices inf info init insert
intersection intersection_update ioctl ipconfig ipoll irecv irq is_set isalpha isconnected isdigit isdisjoint
islower isspace issubset issuperset isupper items join json keepalive keys line lines listen load_binary
load_cert_chain load_verify_locations lock locked log loop loop_count lower lstrip lw_msg lw_qos lw_retain
lw_topic mac machine makefile mark_app_valid_cancel_rollback match max maxsize measure memory message min
mkdir mkfs mod_peer mode modify mount msg n name nan new_event_loop next nodename notify obj object off offset
on open out_buf ow pack pack_into partition path peek peer_count pend_throw ph_key phases pid pin ping pixel
platform poll poly pop popitem popleft port protocol pswd publish pull push put raw re read read_scratch
read_temp read_u16 read_uv readbit readblocks readbyte readexactly readfrom readfrom_into readfrom_mem
readfrom_mem_into readinto readline readlines readonly real reason reconnect rect recv recv_into recvfrom
recvinto register release remove rename replace reset reverse rfind rindex rmdir rpartition rsplit rstrip run
run_forever run_until_complete s scan scroll search seek select_rom send sendall sendbreak sendto server
server_hostname server_side session set set_blob set_boot set_callback set_ciphers set_exception_handler
set_i32 set_last_will set_pmk set_wakeup_period setblocking setdefault setsockopt setter settimeout shift size
sock sort source_freq split splitlines ssid ssl ssl_params st_flags start startswith stat state stats status
status_code statvfs step stop string strip sub subscribe symmetric_difference symmetric_difference_update
sysname tell temperature text throw time timing title to_bytes toggle trigger txdone type typecode umount
union unpack unpack_from unregister unsubscribe update upper user value values verify_mode version vline wait
wait_closed wait_done wait_for wait_msg waiting width wrap_socket write write_pulses write_readinto
write_scratch writebit writeblocks writebyte writeto writeto_mem writevto
""".split()  # noqa: SIM905
)

# Its constants, which serve as new names. One that a build lacks merely costs heap.
SPARE = """
IN RX TX UP CTS EIO GS8 INT LSB MSB OUT PTR RAW RTS AUTO BOOT DOWN GZIP IDLE INT8 LONG MONO UINT VOID ZLIB
AP_IF ARRAY EBADF EPERM ESP32 IF_AP INT16 INT32 INT64 MVLSB SHORT SLEEP UINT8 ULONG BFINT8 BF_LEN BF_POS
EACCES EAGAIN EEXIST EINVAL EISDIR ENODEV ENOENT ENOMEM IF_STA INV_RX INV_TX NATIVE POLLIN RGB565 RISING
STA_IF STEREO UINT16 UINT32 UINT64 USHORT AF_INET BFINT16 BFINT32 BFUINT8 DRIVE_0 DRIVE_1 DRIVE_2 DRIVE_3
ENOBUFS FALLING FLOAT32 FLOAT64 INV_CTS INV_RTS MODE_LR PM_NONE POLLERR POLLHUP POLLOUT PULL_UP RUNNING
SEC_OWE SEC_WEP SEC_WPA AF_INET6 ATTN_0DB ATTN_6DB AUTH_MAX AUTH_OWE AUTH_PAP AUTH_WEP BFUINT16 BFUINT32
EALREADY ENOTCONN GS2_HMSB GS4_HMSB LOG_INFO LOG_NONE LONGLONG MODE_11B MODE_11G MODE_11N ONE_SHOT PERIODIC
PIN_WAKE SEC_OPEN SEC_WAPI SEC_WPA2 SEC_WPA3 SOCK_RAW TYPE_APP ULP_WAKE WAKE_LOW ATTN_11DB AUTH_CHAP AUTH_NONE
AUTH_OPEN CERT_NONE DEEPSLEEP ETIMEDOUT EXT0_WAKE EXT1_WAKE FLAG_READ HEAP_DATA HEAP_EXEC LOG_DEBUG LOG_ERROR
MONO_HLSB MONO_HMSB MONO_VLSB PHY_IP101 PHY_W5500 PULL_DOWN PULSE_MAX STAT_IDLE TYPE_DATA ULONGLONG WAKE_HIGH
WDT_RESET ATTN_2_5DB BIG_ENDIAN EADDRINUSE ECONNRESET EOPNOTSUPP ETH_GOT_IP FLAG_WRITE HARD_RESET IPPROTO_IP
IRQ_RISING OPEN_DRAIN PHY_DM9051 SOCK_DGRAM SOFT_RESET SOL_SOCKET TIMER_WAKE EINPROGRESS ETH_STARTED
ETH_STOPPED FLAG_NOTIFY IPPROTO_TCP IPPROTO_UDP IRQ_FALLING LOG_VERBOSE LOG_WARNING PHY_DP83848 PHY_KSZ8041
PHY_KSZ8081 PHY_LAN8710 PHY_LAN8720 PHY_RTL8201 PWRON_RESET SOCK_STREAM STAT_GOT_IP TCP_NODELAY WIDTH_12BIT
AUTH_WPA_PSK ECONNABORTED ECONNREFUSED EHOSTUNREACH PM_POWERSAVE SEC_WPA2_ENT SEC_WPA_WPA2 SO_BROADCAST
SO_REUSEADDR AUTH_WAPI_PSK AUTH_WPA2_PSK AUTH_WPA3_PSK CERT_OPTIONAL CERT_REQUIRED ETH_CONNECTED FLAG_INDICATE
LITTLE_ENDIAN SEC_WPA2_WPA3 TOUCHPAD_WAKE PHY_KSZ8851SNL PM_PERFORMANCE WAKEUP_ALL_LOW DEEPSLEEP_RESET
ETH_INITIALIZED MBEDTLS_VERSION SO_BINDTODEVICE STAT_ASSOC_FAIL STAT_CONNECTING WAKEUP_ANY_HIGH
ETH_DISCONNECTED STAT_NO_AP_FOUND AUTH_WPA_WPA2_PSK IP_ADD_MEMBERSHIP AUTH_WPA2_WPA3_PSK PROTOCOL_TLS_CLIENT
PROTOCOL_TLS_SERVER STAT_BEACON_TIMEOUT STAT_WRONG_PASSWORD AUTH_WPA2_ENTERPRISE FLAG_WRITE_NO_RESPONSE
STAT_HANDSHAKE_TIMEOUT
""".split()  # noqa: SIM905
