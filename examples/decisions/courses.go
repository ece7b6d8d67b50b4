package main

import (
	"errors"

	"github.com/tributary/tributary/decide"
)

// A course has only so many seats, and a student takes at most five courses.

type (
	courseDefined struct {
		Course string
		Seats  int
	}
	seatsChanged courseDefined
	subscribed   struct{ Course, Student string }
)

func (courseDefined) EventType() string { return "CourseDefined" }
func (seatsChanged) EventType() string  { return "SeatsChanged" }
func (subscribed) EventType() string    { return "StudentSubscribed" }

func (e courseDefined) EventTags() []string { return []string{"course:" + e.Course} }
func (e seatsChanged) EventTags() []string  { return []string{"course:" + e.Course} }
func (e subscribed) EventTags() []string {
	return []string{"course:" + e.Course, "student:" + e.Student}
}

var (
	errCourseExists = errors.New("the course exists already")
	errNoCourse     = errors.New("there is no such course")
	errSubscribed   = errors.New("the student is subscribed already")
	errFull         = errors.New("the course is full")
	errTooMany      = errors.New("the student has five courses already")
)

func defineCourse(course string, seats int) decide.Decision {
	exists := decide.Exists[courseDefined]("course:" + course)
	return decide.New(func(s *decide.State) ([]decide.Event, error) {
		if exists.In(s) {
			return nil, errCourseExists
		}
		return []decide.Event{courseDefined{course, seats}}, nil
	}, exists)
}

func changeSeats(course string, seats int) decide.Decision {
	exists := decide.Exists[courseDefined]("course:" + course)
	return decide.New(func(s *decide.State) ([]decide.Event, error) {
		if !exists.In(s) {
			return nil, errNoCourse
		}
		return []decide.Event{seatsChanged{course, seats}}, nil
	}, exists)
}

func subscribe(course, student string) decide.Decision {
	c, st := "course:"+course, "student:"+student
	seats := decide.Fold([]string{c},
		decide.On(func(_ int, e courseDefined) int { return e.Seats }),
		decide.On(func(_ int, e seatsChanged) int { return e.Seats }))
	exists, already := decide.Exists[courseDefined](c), decide.Exists[subscribed](c, st)
	taken, courses := decide.Count[subscribed](c), decide.Count[subscribed](st)

	return decide.New(func(s *decide.State) ([]decide.Event, error) {
		switch {
		case !exists.In(s):
			return nil, errNoCourse
		case already.In(s):
			return nil, errSubscribed
		case taken.In(s) >= seats.In(s):
			return nil, errFull
		case courses.In(s) >= 5:
			return nil, errTooMany
		}
		return []decide.Event{subscribed{course, student}}, nil
	}, seats, exists, already, taken, courses)
}
