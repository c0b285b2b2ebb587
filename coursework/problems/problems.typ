#import "style.typ": *
#show: paper.with("Problem sheets")

There is one sheet for each week. You need a pen, paper and a calculator.
Where you must round a result, keep three significant figures. The symbols are the book's.
Unless a problem says otherwise, signals have zero mean, sounds from different sources are
independent, and a filter starts with zero weights and an empty delay line.

#include "methods.typ"
#include "further.typ"
