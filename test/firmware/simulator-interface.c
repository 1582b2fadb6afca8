/* Tries ucsim's simulator interface at the XDATA address SIF_AT, and reports through it. */
#define SIF (*(volatile unsigned char __xdata *)SIF_AT)

static void send(unsigned char command, unsigned char parameter)
{
    SIF = command;
    SIF = parameter;
}

static unsigned char ask(unsigned char command)
{
    SIF = command;
    return SIF;
}

void main(void)
{
    unsigned char letters[20], form[3], count, i, j;
    send('p', '<');
    send('p', ask('_'));
    send('x', ask('v'));
    count = ask('i');
    for (i = 0; i < count; i++) letters[i] = SIF;
    for (i = 0; i < count; i++) {
        send('p', letters[i]);
        send('I', letters[i]);
        for (j = 0; j < 3; j++) form[j] = SIF;
        for (j = 0; j < 3; j++) send('x', form[j]);
    }
    while (ask('f')) send('w', ask('r') + 1);
    send('p', '>');
    SIF = 's';
    send('w', '?');
    for (;;);
}
