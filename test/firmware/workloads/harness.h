/* Follows a workload's run(), and reports its checksum: in result[] on the chip, on stdout on the host. */
void done(void) {}

#ifdef __SDCC
void main(void)
{
    uint32_t sum = run();
    result[0] = (uint8_t)sum;
    result[1] = (uint8_t)(sum >> 8);
    result[2] = (uint8_t)(sum >> 16);
    result[3] = (uint8_t)(sum >> 24);
    done();
    for (;;) {}
}
#else
int main(void)
{
    printf("%08lx\n", (unsigned long)run());
    return 0;
}
#endif
