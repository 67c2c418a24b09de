int volume(float);

int volume(side)
float side;
{
    return side * side * side;
}
